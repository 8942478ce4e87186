# conda env create --file environment.yml
name: crxo-sace
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - filelock>=3.13
  - h5py>=3.16
  - jinja2>=3.1
  - matplotlib-base>=3.11
  - numba>=0.68
  - numpy>=2.4
  - platformdirs>=4
  - polyagamma>=2.0.2
  - pydantic>=2.14,<3
  - python-docx>=1.2
  - pyyaml>=6
  - scipy>=1.17
  - statsmodels>=0.15
  - xarray>=2026.9
  - xlsxwriter>=3.2
  # Not found on conda-forge at these versions.
  - pip:
      - arviz-stats>=0.8
      - h5netcdf>=1.9
      - noto-cjk-sans-jp-regular>=0.0.1
      - pandas>=3.1
      - pyarrow>=26
      - pyreadstat>=1.3
      - python-calamine>=0.11
      - snakemake>=9.27,<10
      - threadpoolctl>=3.8
      - -e .
