usage:
  mandatory-flags:
    desc: >-
      The Snakefile imports the misrecall package, so install that first, with pip, from this
      repository. `misrecall init DIR` then starts a project.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
