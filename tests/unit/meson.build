subdir('core')
subdir('proto')
subdir('controller')
