add_library(gnuradio-zrm SHARED)
add_library(gnuradio::gnuradio-zrm ALIAS gnuradio-zrm)
# Source stays compatible between minor versions, but the layout of the options and counters does not.
set_target_properties(gnuradio-zrm PROPERTIES
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(gnuradio-zrm PUBLIC cxx_std_17)
target_include_directories(gnuradio-zrm
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set(dependencies gnuradio::gnuradio-fec gnuradio::gnuradio-fft hwy::hwy fmt::fmt Threads::Threads)
target_link_libraries(gnuradio-zrm PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fec
                      PRIVATE ${dependencies})

# Each directory is compiled as one unit: reading GNU Radio's headers is most of the work.
file(GLOB_RECURSE directories CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
list(TRANSFORM directories REPLACE "/[^/]*$" "")
list(REMOVE_DUPLICATES directories)
foreach(directory ${directories})
    cmake_path(GET directory FILENAME part)
    file(GLOB sources ${directory}/*.cc)
    add_library(zrm_${part} OBJECT ${sources})
    set_target_properties(zrm_${part} PROPERTIES
                          POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_compile_definitions(zrm_${part} PRIVATE gnuradio_zrm_EXPORTS)
    target_include_directories(zrm_${part} PRIVATE ${PROJECT_SOURCE_DIR}/include .)
    target_link_libraries(zrm_${part} PRIVATE ${dependencies})
    target_sources(gnuradio-zrm PRIVATE $<TARGET_OBJECTS:zrm_${part}>)
    if(directory MATCHES "^(modulation|fec|ofdm/receive)")
        # Lets the receiver's sums vectorise. NaN and infinity keep their meaning.
        target_compile_options(zrm_${part} PRIVATE -fassociative-math -freciprocal-math
                               -fno-signed-zeros -fno-trapping-math)
    endif()
endforeach()

include(ZrmSimd)
compile_for_each_simd_target(code/search/kernels.cc fec/ldpc_kernels.cc)
