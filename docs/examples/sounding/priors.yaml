# What if the clay were thinner or thicker than we believe, or more or less conductive?
hydra:
  sweeper:
    params:
      ++parameters.clay.centre: 65,80,100,125,155
      ++parameters.rho_clay.centre: 2.5,3.5,4.5,6
