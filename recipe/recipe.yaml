# Builds a conda package from this checkout: see docs/installing.md. It is published on no channel.
schema_version: 1

context:
  version: "0.3.0"
  build_number: 0
  python_min: "3.11"

package:
  name: openmm-refined
  version: ${{ version }}

source:
  path: ..

build:
  number: ${{ build_number }}
  string: openmm${{ openmm | replace(".", "") }}h${{ hash }}_${{ build_number }}
  skip: not linux
  script:
    - export CMAKE_GENERATOR=Ninja CMAKE_BUILD_PARALLEL_LEVEL=$CPU_COUNT
    - ${{ PYTHON }} -m pip install . --no-deps --no-build-isolation -v
  python:
    version_independent: true  # the plugin is reached through ctypes
    entry_points:
      - openmm-refined = openmm_refined.cli._main:main
  dynamic_linking:
    missing_dso_allowlist:  # a GPU's glue is loaded only where OpenMM has that platform
      - libOpenMMCUDA.so
      - libOpenMMHIP.so
      - libOpenMMOpenCL.so

requirements:
  build:
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake >=3.20
    - ninja
  host:
    - python >=${{ python_min }}
    - pip
    - scikit-build-core >=1.1.1
    - openmm
  run:
    - python >=${{ python_min }}
    # To the patch release, and not only the minor one: 8.5.2's C++ interface differs from 8.5.0's.
    - ${{ pin_compatible("openmm", lower_bound="x.x.x", upper_bound="x.x.x") }}
    - numpy >=1.26
    - scipy >=1.11
    - mdtraj
    - pandas >=2
    - matplotlib-base
    - rich

tests:
  - python:
      imports:
        - openmm_refined
      pip_check: true
  - package_contents:
      site_packages:
        - openmm_refined/lib/libOpenMMRefined.so
        - openmm_refined/lib/libOpenMMRefinedWater.so
        - openmm_refined/lib/libOpenMMRefinedCUDA.so
        - openmm_refined/lib/libOpenMMRefinedHIP.so
        - openmm_refined/lib/libOpenMMRefinedOpenCL.so
  - script:
      - openmm-refined --version | grep -Fx "openmm-refined ${{ version }}"
      - openmm-refined info | grep "^CPU. kernel loaded"

about:
  summary: Long time steps for OpenMM, with averages that are corrected for the step
  description: |
    LongStepIntegrator takes the place of OpenMM's LangevinMiddleIntegrator, and runs a solvated
    protein at 10 fs. A reporter and a command then correct the averages for the long step, and
    give their error bars. The package also has thermostats for rigid bodies.
  license: MIT
  license_file: LICENSE
