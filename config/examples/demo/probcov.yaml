model: model.yaml
conditioning: posterior
criteria: [states, transitions, requirements]
goals:
  most-states: states >= 80%
  most-transitions: transitions >= 70%
  drops-duplicates: <ack-lost,duplicate> ; <committed>
  survives-eviction: <evicted> ; <committed>
sources:
  - {path: logs/*.log.gz, preset: cmocka}
