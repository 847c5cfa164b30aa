# `--variant openmm=8.2.0` builds for another OpenMM.
openmm: ["8.6.1"]

# A feedstock would take these from conda-forge's global pins.
cxx_compiler: [gxx]
cxx_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.17"]
