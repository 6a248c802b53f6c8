project('pyqueue-mms', version: '0.1.0', license: 'MIT', meson_version: '>=1.3',
  default_options: ['buildtype=release'])

py = import('python').find_installation(pure: false)
package = py.get_install_dir() / 'pyqueue'

caches = []
foreach folder : ['.', '_api', '_appendix', '_cli', '_models', '_report', '_solver', '_solver/station', '_solver/tandem']
  caches += folder == '.' ? '__pycache__' : folder / '__pycache__'
endforeach
install_subdir('pyqueue', install_dir: py.get_install_dir(), install_tag: 'python-runtime',
  exclude_directories: caches)
install_subdir('fixtures/thesis', install_dir: package / '_fixtures', install_tag: 'python-runtime')

if add_languages('c', 'fortran', required: get_option('fortran'), native: false)
  subdir('fortran')
else
  warning('No Fortran compiler: installing the pure-Python path alone.')
endif
