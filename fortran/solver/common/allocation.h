/* Turns a failed allocation in any kernel into Python's MemoryError.
 *
 * gfortran calls malloc for `allocate`, and also for automatic arrays, array temporaries and assignments to
 * allocatables, where `stat=` cannot be given. A failure would end the process. So the linker sends those calls to
 * allocation.c, which on failure frees what the kernel holds and jumps back to the f2py wrapper that called it.
 *
 * f2py's wrapper brackets the call of a `!f2py threadsafe` routine with the first two macros below, and then collects
 * the results with Py_BuildValue. The build includes this file ahead of f2py's code, to extend those three.
 *
 * Allocations inside libgfortran are out of reach, so no kernel may call `pack`, `reshape`, `matmul` or the like.
 * tests/product/test_memory.py checks that.
 */
#ifndef PYQUEUE_ALLOCATION_H
#define PYQUEUE_ALLOCATION_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <fenv.h>
#include <setjmp.h>

/* On Windows, longjmp walks up the stack to the frame that setjmp noted, and loses its way in the kernels. With no
 * frame it only restores the registers, as on other systems.
 */
#ifdef __MINGW64__
#undef setjmp
#define setjmp(buffer) _setjmp(buffer, NULL)
#endif

enum { MAX_BLOCKS = 1024 }; /* Blocks beyond these would leak if an allocation failed. */

/* One call of a kernel, and the blocks of memory that it holds. */
typedef struct {
    jmp_buf on_failure;
    fenv_t arithmetic; /* as it was before the call, since some kernels flush underflows to zero */
    int count;
    void *blocks[MAX_BLOCKS];
} KernelCall;

void enter_kernel(KernelCall *call);
void leave_kernel(void);
PyObject *results_or_memory_error(const char *format, ...);

#undef Py_BEGIN_ALLOW_THREADS
#define Py_BEGIN_ALLOW_THREADS                       \
    {                                                \
        KernelCall kernel_call;                      \
        PyThreadState *thread = PyEval_SaveThread(); \
        enter_kernel(&kernel_call);                  \
        if (setjmp(kernel_call.on_failure) == 0) {

#undef Py_END_ALLOW_THREADS
#define Py_END_ALLOW_THREADS          \
        }                             \
        leave_kernel();               \
        PyEval_RestoreThread(thread); \
    }

#undef Py_BuildValue
#define Py_BuildValue results_or_memory_error

#endif
