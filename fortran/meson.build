fc = meson.get_compiler('fortran')

numpy_paths = run_command(py, '-c',
  'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true).stdout().strip().splitlines()
# A cross build names the target's numpy, whose headers give its own sizes of C's types.
numpy_headers = ['-I' + meson.get_external_property('numpy-include-dir', numpy_paths[0]), '-I' + numpy_paths[1]]
fortranobject = configure_file(input: numpy_paths[1] / 'fortranobject.c', output: 'fortranobject.c', copy: true)

gateways = []
kernels = files('kinds.f90')
foreach folder : ['appendix', 'solver/common', 'solver/station', 'solver/crew', 'solver/waits', 'solver/tandem',
  'solver/transient', 'solver/review', 'forecast', 'priorities', 'simulation']
  subdir(folder)
endforeach

# A fused multiply-add changes last digits, which the 1982 port and the rounding bounds both rely on.
# -frecursive keeps every local array off static storage, so that threads can share the kernels.
flags = fc.get_supported_arguments('-ffp-contract=off', '-frecursive', '-fno-semantic-interposition',
  '-finline-limit=600')

# Successive approximation is bound by division, which AVX2 does twice as fast. The core is built
# with and without it, giving the same bits, and Python loads the one that the processor can run.
builds = {'_core': []}
if host_machine.cpu_family() == 'x86_64' and fc.has_argument('-mavx2')
  # On Windows, GCC keeps AVX registers on a stack that it has not aligned for them.
  unaligned = host_machine.system() == 'windows' ? ['-Wa,-muse-unaligned-vector-move'] : []
  builds += {'_core_avx2': ['-mavx2'] + unaligned}
endif

# A failed allocation in a kernel raises MemoryError; see solver/common/allocation.h. The kernels are first linked
# into one object, so that --wrap redirects their calls of the allocator, and not those of the C run-time library.
guarded = meson.get_compiler('c').has_link_argument('-Wl,--wrap=pyqueue_probe')
if not guarded
  warning('The linker has no --wrap, so a kernel that runs out of memory will end the process.')
endif
wrap_allocator = '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free'
guard = ['-include', meson.current_source_dir() / 'solver/common/allocation.h']

foreach name, extra : builds
  wrappers = custom_target(name + '_wrappers', input: gateways,
    output: [name + 'module.c', name + '-f2pywrappers2.f90'],
    command: [py, '-m', 'numpy.f2py', '@INPUT@', '-m', name, '--lower', '--quiet', '--build-dir', '@OUTDIR@'])
  compiled = static_library(name + '_kernels', kernels, gateways, wrappers[1], fortran_args: flags + extra,
    pic: true, build_by_default: false).extract_all_objects(recursive: false)
  if guarded
    joined = custom_target(name + '_joined', input: compiled, output: name + '_joined.o',
      command: [meson.get_compiler('c').cmd_array(), '-r', '-nostdlib', wrap_allocator, '@INPUT@', '-o', '@OUTPUT@'])
  endif
  py.extension_module(name, wrappers[0], fortranobject, guarded ? [joined, 'solver/common/allocation.c'] : [],
    objects: guarded ? [] : compiled, c_args: numpy_headers + (guarded ? guard : []),
    link_language: 'fortran', install: true, subdir: 'pyqueue')
endforeach
