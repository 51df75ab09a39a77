from ._zrm import *
from ._channel import Channel
