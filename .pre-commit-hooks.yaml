- id: clfcheck
  name: check certificates
  description: Check each changed certificate in exact arithmetic.
  entry: clfcheck
  language: python
  files: (^|/)certs/.*\.json$
- id: clfcheck-specs
  name: check certificates against specs
  description: When a spec or a certificate changes, check that every spec has a valid certificate.
  entry: clfcheck
  args: [certs, --spec, specs]
  language: python
  files: (^|/)(certs/.*\.json|specs/.*\.toml)$
  pass_filenames: false
