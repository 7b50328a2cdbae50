name: user
