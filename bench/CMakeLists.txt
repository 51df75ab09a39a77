# Rivals get the best that this processor has.
add_library(exhaustive MODULE exhaustive.cc)
target_compile_options(exhaustive PRIVATE -march=native -ffast-math)
set_target_properties(exhaustive PROPERTIES EXCLUDE_FROM_ALL ON)
