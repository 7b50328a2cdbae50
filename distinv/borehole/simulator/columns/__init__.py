"""Fields and their exact derivatives, for columns of layers that each hold the tool once.

../kernel.py is a second solver because it holds at every angle, and shares one earth's layers
among all its positions. This one needs a well far from the bed normal, and in return gives a
Jacobian.

The modes and the integrals over k are the same. Each mode obeys (a g')' = b g, with
a = 1 and b = G^2 for TE, and a = 1 / eta_h and b = k^2 / eta_v + zeta for TM. Let u be its solution
that decays upward, d the one that decays downward, and W their Wronskian. Then g = u(p) d(q) / W,
and by reciprocity (McGillivray and Oldenburg 1990) a change of the earth changes it by

    - integral over z of [ change of a * g'(p, z) g'(z, q) + change of b * g(p, z) g(z, q) ].

The layers are cut into slabs at the coils, so that each slab lies above, between or below any pair
of them. There the integrand is u u, u d or d d, which no pair has to integrate for itself.
u and d are stored without their exponential growth, which returns as products of crossings.
"""
