model: model.yaml
conditioning: posterior
criteria: [states, words3, requirements]
goals:
  most: transitions >= 80%
  retry: {goal: "<a,b> | <c,#> ; <b>", confidence: 0.99}
sources:
  - path: logs/*.log
    rules:
      - {match: 'BEGIN (?<test>\S+)', event: begin}
      - {match: 'do (?<kind>\w+)', action: send_$kind}
  - {path: ci/*.jsonl, format: jsonl, fields: {test: a.b}}
  - {path: unit.txt, preset: cmocka}
sampling: {error: 1%, seed: 7}
exact: {work: 1e6, memory: 8MB}
socket: p.sock
socket_mode: 0660
state_dir: state
http: '[::1]:9877'
metrics: {items: [states], item_limit: 5_000}
