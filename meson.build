project('pyqueue-mms', version: '1.0.0', license: 'MIT', meson_version: '>=1.3',
  default_options: ['buildtype=release'])

py = import('python').find_installation(pure: false)
package = py.get_install_dir() / 'pyqueue'

# Every folder is named, with a cache or not, since Python may write one after meson has looked.
caches = run_command(py, '-c', '''
import pathlib, sys
root = pathlib.Path(sys.argv[1])
for folder in root.glob("**/"):
    print((folder.relative_to(root) / "__pycache__").as_posix())
''', meson.current_source_dir() / 'pyqueue', check: true).stdout().splitlines()
install_subdir('pyqueue', install_dir: py.get_install_dir(), install_tag: 'python-runtime',
  exclude_directories: caches)
install_subdir('fixtures/thesis', install_dir: package / '_fixtures', install_tag: 'python-runtime')

wanted = get_option('fortran')
if wanted.disabled()
  remedy = 'leave out -Dfortran=disabled'
elif not add_languages('fortran', required: wanted, native: false)
  remedy = 'install gfortran (the build found no working Fortran compiler)'
elif not add_languages('c', required: wanted, native: false)
  remedy = 'install gcc (the build found no working C compiler)'
elif not meson.get_compiler('c').has_header('Python.h', dependencies: py.dependency(required: false))
  remedy = 'install the Python headers, as python3-dev or python3-devel (the build found no Python.h)'
else
  remedy = ''
endif

if remedy == ''
  subdir('fortran')
elif wanted.enabled()
  error('To build the compiled core, ' + remedy)
else
  warning('Installing the pure-Python path alone. For the compiled core, ' + remedy)
  # pip hides that warning, so the package repeats it when it runs.
  configure_file(input: 'scripts/unbuilt.txt.in', output: '_unbuilt.txt', configuration: {'remedy': remedy},
    install_dir: package, install_tag: 'python-runtime')
endif
