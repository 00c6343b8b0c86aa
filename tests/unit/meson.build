subdir('core')
subdir('proto')
