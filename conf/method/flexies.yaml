name: flexies
