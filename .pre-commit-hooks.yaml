- id: clfcheck
  name: check certificates
  description: Check each changed certificate in exact arithmetic.
  entry: clfcheck
  language: python
  files: (^|/)certs/.*\.json$
- id: clfcheck-specs
  name: check certificates against specs
  description: On every commit, check that every spec has a valid certificate.
  entry: clfcheck
  args: [certs, --spec, specs]
  language: python
  always_run: true # A filter on file names would miss deletions, and the folders that `args` may name.
  pass_filenames: false
