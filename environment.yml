# The dependencies of pyproject.toml, for conda. Then install epiflow itself: pip install -e .
name: epiflow
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - filelock>=3.15
  - jinja2>=3.1
  - matplotlib>=3.10
  - networkx>=3.4
  - numba>=0.68
  - numpy>=2.0
  - pandas>=3.1
  - pillow>=10.0
  - pyarrow>=18.0
  - pydantic>=2.11
  - python-calamine>=0.11
  - pyyaml>=6.0
  - rich>=13.0
  - scipy>=1.15
  - seaborn>=0.13
  - snakemake>=9.27
