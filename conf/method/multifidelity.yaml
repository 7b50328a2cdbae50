name: multifidelity
