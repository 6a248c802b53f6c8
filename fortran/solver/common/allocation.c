/* The allocator that the kernels are linked to; see allocation.h. With `--wrap=malloc`, the linker sends calls of
 * malloc in the Fortran objects to __wrap_malloc. Outside a kernel these only pass the call on.
 */
#include "allocation.h"

#ifdef __linux__
#include <stdint.h>
#include <sys/mman.h>
#endif

static _Thread_local KernelCall *running;
static _Thread_local int out_of_memory;

void enter_kernel(KernelCall *call)
{
    call->count = 0;
    fegetenv(&call->arithmetic);
    running = call;
}

void leave_kernel(void) { running = NULL; }

/* Py_BuildValue, but raising MemoryError if the last kernel was cut short. The results are built even then, so that
 * they can be released: f2py would leak its output arrays if the error were raised any earlier.
 */
PyObject *results_or_memory_error(const char *format, ...)
{
    int failed = out_of_memory;
    out_of_memory = 0;
    va_list arguments;
    va_start(arguments, format);
    PyObject *results = Py_VaBuildValue(format, arguments);
    va_end(arguments);
    if (!failed) return results;
    Py_XDECREF(results);
    return PyErr_NoMemory();
}

/* Records a new block. If there is none, frees all that the kernel holds and jumps out of it. */
static void *record(void *block)
{
    KernelCall *call = running;
    if (call == NULL) return block;
    if (block == NULL) {
        while (call->count > 0) free(call->blocks[--call->count]);
        fesetenv(&call->arithmetic);
        out_of_memory = 1;
        longjmp(call->on_failure, 1);
    }
    if (call->count < MAX_BLOCKS) call->blocks[call->count++] = block;
    return block;
}

/* Drops a block from the record. The newest blocks are usually freed first, so the search starts with them. */
static void forget(void *block)
{
    KernelCall *call = running;
    if (call == NULL) return;
    for (int i = call->count - 1; i >= 0; i--) {
        if (call->blocks[i] == block) {
            call->blocks[i] = call->blocks[--call->count];
            return;
        }
    }
}

/* Asks Linux for huge pages for a block of 4 MB or more, as numpy does. Faulting such a block in by small pages takes
 * about a tenth of a large solve. A refusal changes nothing.
 */
static void *with_huge_pages(void *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    size_t to_page = -(uintptr_t)block % 4096;
    if (block != NULL && size >= 4 << 20) madvise((char *)block + to_page, size - to_page, MADV_HUGEPAGE);
#endif
    return block;
}

void *__wrap_malloc(size_t size) { return record(with_huge_pages(malloc(size), size)); }

void *__wrap_calloc(size_t count, size_t size) { return record(calloc(count, size)); }

void *__wrap_realloc(void *block, size_t size)
{
    void *moved = realloc(block, size > 0 ? size : 1); /* With 0, it would free the block and return NULL. */
    if (moved != NULL) forget(block);
    return record(moved);
}

void __wrap_free(void *block)
{
    forget(block);
    free(block);
}
