"""A magnetotelluric sounding over three layers, by Wait's recursion for the surface impedance."""

import numpy as np

MU = 4e-7 * np.pi
OMEGA = 2 * np.pi * np.logspace(2, -2, 16)


def sounding(members):
    """log10 apparent resistivity at 16 frequencies, then the phase in radians."""
    resistivities, thicknesses = members.T[:3, :, None], members.T[3:, :, None]
    own = np.sqrt(1j * OMEGA * MU * resistivities)
    impedance = own[2]
    for layer in (1, 0):
        damping = np.tanh(own[layer] / resistivities[layer] * thicknesses[layer])
        impedance = (impedance + own[layer] * damping) / (1 + impedance / own[layer] * damping)
    return np.hstack([np.log10(np.abs(impedance) ** 2 / (OMEGA * MU)), np.angle(impedance)])


def conclusions(members):
    """What the survey is for: how much clay there is, and where the drill would leave it."""
    _, rho_clay, _, cover, clay = members.T
    return {"conductance": clay / rho_clay, "base": cover + clay}
