/* Registers the routines of rust/src/lib.rs. */

#include <stdint.h>

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <Rinternals.h>

/* R's errors may not jump over Rust's frames. So savvy returns a failure as a pointer with its lowest bit set, to a
   message or to a jump that it has held back, and it is raised here. */
static SEXP checked(SEXP result) {
    if (((uintptr_t)result & 1) == 0) {
        return result;
    }
    SEXP failure = (SEXP)((uintptr_t)result - 1);
    if (TYPEOF(failure) != CHARSXP) {
        R_ContinueUnwind(failure);
    }
    Rf_errorcall(R_NilValue, "%s", CHAR(failure));
}

#define WRAP(name, parameters, arguments) \
    SEXP savvy_##name##__ffi parameters;  \
    static SEXP call_##name parameters { return checked(savvy_##name##__ffi arguments); }

WRAP(engine, (void), ())
WRAP(table, (SEXP names, SEXP rows, SEXP name), (names, rows, name))
WRAP(table_names, (void), ())
WRAP(start, (SEXP engine, SEXP request), (engine, request))
WRAP(ask, (SEXP results, SEXP question, SEXP statement), (results, question, statement))
WRAP(step, (SEXP work), (work))
WRAP(supply, (SEXP work, SEXP column), (work, column))
WRAP(halt, (SEXP work), (work))
WRAP(tidy_up, (void), ())

#define ROUTINE(name, count) {#name, (DL_FUNC)&call_##name, count}

static const R_CallMethodDef ROUTINES[] = {
    ROUTINE(engine, 0), ROUTINE(table, 3),  ROUTINE(table_names, 0), ROUTINE(start, 2),   ROUTINE(ask, 3),
    ROUTINE(step, 1),   ROUTINE(supply, 2), ROUTINE(halt, 1),        ROUTINE(tidy_up, 0), {NULL, NULL, 0},
};

attribute_visible void R_init_samplan(DllInfo *library) {
    R_registerRoutines(library, NULL, ROUTINES, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
    R_forceSymbols(library, TRUE);
}
