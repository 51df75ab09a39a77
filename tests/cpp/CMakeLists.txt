# tests/project/test_cpp.py runs these. The release checks run them again under the sanitizers, on
# ARM and from clang.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(cpp_tests ${sources})
target_include_directories(cpp_tests PRIVATE ..)
target_compile_definitions(cpp_tests PRIVATE ZRM_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
target_link_libraries(cpp_tests PRIVATE gnuradio-zrm gnuradio::gnuradio-blocks gnuradio::gnuradio-fft
                      fmt::fmt Boost::unit_test_framework Threads::Threads)
# They take far longer to compile than to run.
target_compile_options(cpp_tests PRIVATE -Og)
target_precompile_headers(cpp_tests PRIVATE <boost/test/unit_test.hpp> <fmt/format.h> <complex>
                          <random>)
set_source_files_properties(main.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
