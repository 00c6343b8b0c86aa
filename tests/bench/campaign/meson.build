executable(
  'campaign',
  'hazards.c',
  'judge.c',
  'main.c',
  'plan.c',
  'sabotage.c',
  'trial.c',
  'troubles.c',
  dependencies: support,
)
executable(
  'noisy-month',
  'month.c',
  dependencies: support,
  build_by_default: false,
)
