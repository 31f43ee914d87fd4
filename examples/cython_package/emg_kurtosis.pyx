cimport myokern as mk


def excess_kurtosis(const double[::1] x not None):
    """C4(0,0,0) / C2(0)², computed without the GIL."""
    cdef double cumulants[3]
    cdef const double* samples = &x[0]
    cdef mk.mk_status status
    with nogil:
        status = mk.mk_cumulants(samples, mk.MK_F64, 1, x.shape[0], 0, mk.MK_SCALE_FREE, cumulants)
    if status != mk.MK_OK:
        raise ValueError(mk.mk_last_error().decode())
    return cumulants[2]
