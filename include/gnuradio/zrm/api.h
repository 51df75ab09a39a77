#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_zrm_EXPORTS
#define ZRM_API __GR_ATTR_EXPORT
#else
#define ZRM_API __GR_ATTR_IMPORT
#endif
