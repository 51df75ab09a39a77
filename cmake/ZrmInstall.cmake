# Everything but the Python package: library, headers, block files, CMake package and .deb.

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-zrm)
install(TARGETS gnuradio-zrm EXPORT gnuradio-zrmTargets)
install(EXPORT gnuradio-zrmTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(DIRECTORY include/ TYPE INCLUDE)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(gnuradio-zrmConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/gnuradio-zrmConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-zrmConfigVersion.cmake
        DESTINATION ${package_dir})
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

if(ZRM_PYTHON)
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/zrm
            FILES_MATCHING PATTERN *.grc PATTERN __pycache__ EXCLUDE)
    configure_file(cmake/check_paths.cmake.in check_paths.cmake @ONLY)
    install(SCRIPT ${PROJECT_BINARY_DIR}/check_paths.cmake)
endif()

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "gr-zrm developers")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10), python3-numpy, python3-scipy, python3-matplotlib, python3-rich, python3-zfec")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-argcomplete)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
