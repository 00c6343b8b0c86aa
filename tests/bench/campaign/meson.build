if cmocka.found()
  executable(
    'campaign',
    'hazards.c',
    'judge.c',
    'main.c',
    'plan.c',
    'sabotage.c',
    'trial.c',
    'troubles.c',
    link_with: support,
    dependencies: [sim, cmocka],
  )
  executable(
    'noisy-month',
    'month.c',
    link_with: support,
    dependencies: [sim, cmocka],
    build_by_default: false,
  )
endif
