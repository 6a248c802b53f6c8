! Fortran runs defined operators of one precedence from left to right, as the listings ran theirs.
interface operator(+)
   module procedure add
end interface operator(+)

interface operator(-)
   module procedure subtract, negate
end interface operator(-)

interface operator(*)
   module procedure multiply, multiply_by_count
end interface operator(*)

interface operator(/)
   module procedure divide
end interface operator(/)
