file(GLOB bindings CONFIGURE_DEPENDS zrm/bindings/*.cc)
pybind11_add_module(_zrm NO_EXTRAS ${bindings})
target_link_libraries(_zrm PRIVATE gnuradio-zrm gnuradio::gnuradio-fft fmt::fmt Threads::Threads)
target_compile_definitions(_zrm PRIVATE ZRM_VERSION="${PROJECT_VERSION}")
# Only arguments.cc has loops; the rest builds much faster this way.
target_compile_options(_zrm PRIVATE -O1)
set_target_properties(_zrm PROPERTIES UNITY_BUILD ON)
set_source_files_properties(zrm/bindings/arguments.cc PROPERTIES COMPILE_OPTIONS -O3)

# The build tree holds a working package, of links to the sources.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/zrm)
set_target_properties(_zrm PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS zrm/*)
list(FILTER entries EXCLUDE REGEX "/(bindings|__pycache__)$")
file(GLOB stale ${package}/*.py)
file(REMOVE ${stale} ${package}/grc)
foreach(entry ${entries} ${PROJECT_SOURCE_DIR}/grc)
    cmake_path(GET entry FILENAME name)
    file(CREATE_LINK ${entry} ${package}/${name} SYMBOLIC)
endforeach()

set(destination ${python_dir}/gnuradio/zrm)
install(TARGETS _zrm DESTINATION ${destination})
install(DIRECTORY zrm/ ${PROJECT_SOURCE_DIR}/grc DESTINATION ${destination}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

if(SKBUILD)
    set_target_properties(_zrm PROPERTIES INSTALL_RPATH $ORIGIN)
    install(TARGETS gnuradio-zrm LIBRARY DESTINATION ${destination} NAMELINK_SKIP)
    return()
endif()

# Relative paths, so that any prefix works without ldconfig.
cmake_path(ABSOLUTE_PATH python_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full_python_dir)
file(RELATIVE_PATH to_library ${full_python_dir}/gnuradio/zrm ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH to_python_dir ${CMAKE_INSTALL_FULL_BINDIR} ${full_python_dir})
set_target_properties(_zrm PROPERTIES INSTALL_RPATH $ORIGIN/${to_library})
configure_file(zrm.in zrm @ONLY NEWLINE_STYLE UNIX)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/zrm TYPE BIN)
