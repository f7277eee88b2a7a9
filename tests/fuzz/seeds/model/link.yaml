name: link
initial: idle
x-common: &common {reset: idle}
states:
  idle:
    send: {busy: 90%, lost: 1/10}
  busy:
    <<: *common
    ack: [idle, "done"]
  lost: {τ: {idle: 0,5, done: 0.49}}
  done:
observations: {ready: [idle, done]}
aliases: {tx: send, end: [ack, ready]}
ignore: [ping]
requirements:
  R1: [done, {state: idle, action: send, target: lost}]
exclude: {action: reset}
