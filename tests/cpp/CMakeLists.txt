# tests/project/test_cpp.py builds and runs these under the sanitizers.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(cpp_tests EXCLUDE_FROM_ALL ${sources})
target_include_directories(cpp_tests PRIVATE ..)
target_link_libraries(cpp_tests PRIVATE gnuradio-zrm gnuradio::gnuradio-blocks gnuradio::gnuradio-fft
                      fmt::fmt Boost::unit_test_framework Threads::Threads)
