#define BOOST_TEST_MODULE zrm
#include <boost/test/unit_test.hpp>
