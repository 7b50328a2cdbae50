name: empymod
