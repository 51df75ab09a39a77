set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# -Wpsabi notes how vectors are passed between functions that are always inlined, and on ARM a
# change that concerns only GCC before version 10.
add_compile_options(-Wall -Wextra -Wno-psabi -fno-math-errno)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Complex products need no call to sort out infinities, and GCC 12 misjudges a buffer in fmt 9.
    add_compile_options(-fcx-limited-range -Wno-stringop-overflow)
    # Without this, the library could not inline a function that it also exports.
    add_compile_options(-fno-semantic-interposition)
endif()
if(ZRM_SANITIZE)
    add_compile_options(-fsanitize=${ZRM_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=${ZRM_SANITIZE})
endif()

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # With relative paths, another checkout of the same sources shares the cache.
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()
