"""Range and speed of each object, from a stereo camera."""

from pkgutil import extend_path

# The generated `stereo_ranging.msg` lives in a ROS prefix, which a checkout would otherwise shadow.
__path__ = extend_path(__path__, __name__)

__version__ = "0.1.0"
