file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-zrm SHARED ${sources})
add_library(gnuradio::gnuradio-zrm ALIAS gnuradio-zrm)
set_target_properties(gnuradio-zrm PROPERTIES SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(gnuradio-zrm PUBLIC cxx_std_17)
target_include_directories(gnuradio-zrm
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-zrm
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft hwy::hwy fmt::fmt)

# The scalar target is built too, for comparison. The kernels keep vectors in arrays, which SVE
# and RVV do not allow; SSSE3 and AVX3_DL would add build time and nothing else.
set_source_files_properties(code/search/kernels.cc PROPERTIES COMPILE_DEFINITIONS
    "HWY_COMPILE_ALL_ATTAINABLE;HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# Lets the receiver's sums vectorise. NaN and infinity keep their meaning.
list(FILTER sources INCLUDE REGEX /ofdm/receive/)
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS
                            "-fassociative-math;-freciprocal-math;-fno-signed-zeros;-fno-trapping-math")
