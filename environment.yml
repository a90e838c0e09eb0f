# The dependencies of pyproject.toml, for conda. Then install epiflow itself: pip install -e .
name: epiflow
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - fonttools>=4.38
  - jinja2>=3.0
  - matplotlib>=3.8.4
  - networkx>=3.2
  - numba>=0.60
  - numpy>=2.0.1
  - pandas>=2.2.2
  - pillow>=9.3
  - psutil>=5.9.4
  - pyarrow>=17.0
  - pydantic>=2.11
  - python-calamine>=0.4
  - pyyaml>=6.0
  - rich>=12.3
  - scipy>=1.13
  - seaborn>=0.12
  # The full `snakemake` holds pandas below 3. Its --report needs pygments, which rich brings.
  - snakemake-minimal>=9.0
