"""How hydrogen and water are told by their masses, in amu.

The plugin tells rigid water by its shape too, in plugin/system/Water.cpp.
"""

HEAVIEST_HYDROGEN = 6.0  # above any repartitioned hydrogen, and below lithium
HEAVIEST_NATURAL_HYDROGEN = 3.1  # tritium, and a little more
WATER_MASSES = (17.9, 22.1)  # from H₂O to T₂O
