# The instruction sets that Highway compiles the kernels for, of which it picks one at run time.

# The scalar target is built too, for comparison. The kernels keep vectors in arrays, which SVE
# and RVV do not allow. Highway's other targets would add build time and nothing else.
set(simd_targets HWY_AVX3 HWY_AVX2 HWY_SSE4 HWY_EMU128 HWY_SCALAR)
if(hwy_VERSION VERSION_LESS 1.0.4)
    set(neon HWY_NEON)
else()
    set(neon HWY_NEON_WITHOUT_AES)
    list(APPEND simd_targets HWY_SSE2)
endif()

# The 32-bit Raspberry Pi OS compiles for ARMv6, to which no NEON can be added.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("static_assert(__ARM_ARCH < 7); int main() {}" ZRM_FOR_ARMV6)
set(simd_options "")
if(ZRM_FOR_ARMV6 AND CMAKE_SYSTEM_PROCESSOR MATCHES "^armv6")
    set(neon "")
elseif(ZRM_FOR_ARMV6)
    set(simd_options -march=armv7-a+fp)
endif()
list(APPEND simd_targets ${neon})

function(compile_for_each_simd_target)
    list(JOIN simd_targets "|" wanted)
    set_source_files_properties(${ARGN} PROPERTIES COMPILE_OPTIONS "${simd_options}"
        COMPILE_DEFINITIONS "HWY_COMPILE_ALL_ATTAINABLE;HWY_DISABLED_TARGETS=(~(${wanted}))")
endfunction()
