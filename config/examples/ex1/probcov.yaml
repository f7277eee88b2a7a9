model: model.yaml
goals:
  most-states: states >= 80%
  back-to-start: <2,0>
sources:
  - path: logs/*.traces*
