include(CMakeFindDependencyMacro)
# GNU Radio's own package runs C checks.
enable_language(C)
find_dependency(Gnuradio 3.10 COMPONENTS blocks fec)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-zrmTargets.cmake")
