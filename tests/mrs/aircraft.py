"""A stand-in for an aircraft under the MRS UAV System. It keeps the managers' and the tracker's rules, not their code.

It prints a JSON line for each service call, and takes these lines on stdin:

    arm       the pilot arms by radio
    pilot     the pilot leaves offboard
    refuse    the next trajectory is refused
    modify    the next trajectory is flown 3 m lower, as if to fit the safety area
    hang      the next trajectory is never answered
    avoid     for three seconds it avoids another vehicle, by climbing above its trajectory
    no-fix    the satellites are lost
"""

import cmath
import json
import math
import os
import sys
import threading
import time

import genpy
from mrs_types import CLASSES, TrajectoryReferenceSrv, TransformReferenceSrv
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from std_srvs.srv import SetBool, Trigger

NAMESPACE = "/uav1"
FRAME = "uav1/gps_baro_origin"
TRACKER_STEP = 0.01
# It stands on this spot, which is far from the origin of a frame that is turned against true north.
LATITUDE, LONGITUDE, ALTITUDE = 50.0, 14.0, 300.0
PAD = (40.0, -25.0, 0.0)
GRID_TURN = cmath.rect(1, math.radians(2.5))
METRES_PER_DEGREE = complex(71695.8, 111229.1)
CONSTRAINTS = dict.fromkeys(CLASSES["DynamicsConstraints"].__slots__, 20.0) | {
    "horizontal_speed": 4.0,
    "vertical_ascending_speed": 2.0,
    "vertical_descending_speed": 1.0,
    "heading_speed": 0.5,
}
AVOIDANCE_TIME, AVOIDANCE_CLIMB = 3.0, 1.0

TOPICS = {
    "estimation_manager/odom_main": Odometry,
    "hw_api/status": CLASSES["HwApiStatus"],
    "hw_api/altitude": CLASSES["HwApiAltitude"],
    "hw_api/battery_state": BatteryState,
    "control_manager/diagnostics": CLASSES["ControlManagerDiagnostics"],
    "control_manager/current_constraints": CLASSES["DynamicsConstraints"],
    "control_manager/mpc_tracker/diagnostics": CLASSES["MpcTrackerDiagnostics"],
    "hw_api/gnss": NavSatFix,
}
SERVICES = {
    "hw_api/arming": SetBool,
    "hw_api/offboard": Trigger,
    "control_manager/toggle_output": SetBool,
    "control_manager/hover": Trigger,
    "control_manager/trajectory_reference": TrajectoryReferenceSrv,
    "control_manager/transform_reference": TransformReferenceSrv,
    "uav_manager/takeoff": Trigger,
    "uav_manager/land": Trigger,
}


def ros_now():
    """Like a simulator's time, it has nothing to do with the date."""
    return time.monotonic() + 5000


def east_north(x, y):
    return complex(x - PAD[0], y - PAD[1]) * GRID_TURN


class Aircraft:
    def __init__(self):
        self.lock = threading.Lock()
        self.arms_by_service = "--radio-arming" not in sys.argv
        self.armed = self.offboard = self.output = False
        self.tracker = "NullTracker"
        self.landing = False
        self.fault = None
        self.has_fix = True
        # The control manager learns of a change of mode from hw_api/status, and so reports it later.
        self.notices_pilot_at = math.inf
        self.avoids_until = 0.0
        self.ticks = 0
        self.points, self.dt, self.loaded_at, self.error = [(*PAD, 1.0)], 1.0, ros_now(), (0, 0, 0, 0)
        threading.Thread(target=self.obey_stdin, daemon=True).start()

    def obey_stdin(self):
        for line in sys.stdin:
            with self.lock:
                word = line.strip()
                if word == "arm":
                    self.armed = True
                elif word == "pilot":
                    self.offboard = False
                    self.notices_pilot_at = ros_now() + 0.5
                    self.stop()
                elif word == "avoid":
                    self.avoids_until = ros_now() + AVOIDANCE_TIME
                elif word == "no-fix":
                    self.has_fix = False
                else:
                    self.fault = word
        os._exit(0)

    def pose(self, t):
        """Position and heading: the loaded points, plus a fading error from where it was when they came."""
        index, share = divmod((t - self.loaded_at) / self.dt, 1)
        a, b = (self.points[min(int(index) + i, len(self.points) - 1)] for i in (0, 1))
        change = [q - p for p, q in zip(a, b)]
        change[3] = math.remainder(change[3], math.tau)
        fade = math.exp(-3 * (t - self.loaded_at))
        return [p + d * share + e * fade for p, d, e in zip(a, change, self.error)]

    def load(self, points, dt):
        now = ros_now()
        self.error = [here - first for here, first in zip(self.pose(now), points[0])]
        self.error[3] = math.remainder(self.error[3], math.tau)
        self.points, self.dt, self.loaded_at = points, dt, now

    def stop(self):
        self.load([self.pose(ros_now())], 1.0)

    def move_vertically(self, z, speed):
        x, y, start, heading = self.pose(ros_now())
        self.load([(x, y, start, heading), (x, y, z, heading)], abs(z - start) / speed + 0.1)
        self.tracker = "LandoffTracker"

    def climb_clear(self, now):
        """Whatever it has been told, it goes up."""
        x, y, z, heading = self.pose(now)
        self.load([(x, y, z, heading), (x, y, z + AVOIDANCE_CLIMB, heading)], 1.0)

    def tick(self):
        """The messages of the next 10 ms, by topic."""
        with self.lock:
            now = ros_now()
            if self.tracker == "LandoffTracker" and now > self.loaded_at + self.dt + 0.3:
                self.tracker = "NullTracker" if self.landing else "MpcTracker"
                if self.landing:
                    self.armed = self.offboard = self.output = self.landing = False
            if now > self.notices_pilot_at:
                self.output, self.tracker, self.notices_pilot_at = False, "NullTracker", math.inf
            if now < self.avoids_until and self.ticks % 10 == 0:
                self.climb_clear(now)
            self.ticks += 1
            messages = [self.odometry(now), *(self.reports(now) if self.ticks % 10 == 0 else [])]
            return zip(TOPICS, messages)

    def odometry(self, now):
        (x, y, z, heading), soon = self.pose(now), self.pose(now + 0.02)
        message = Odometry(child_frame_id="uav1/fcu")
        message.header.stamp, message.header.frame_id = genpy.Time.from_sec(now), FRAME
        position, attitude = message.pose.pose.position, message.pose.pose.orientation
        position.x, position.y, position.z = x, y, z
        attitude.z, attitude.w = math.sin(heading / 2), math.cos(heading / 2)
        ahead = complex(soon[0] - x, soon[1] - y) / 0.02 * cmath.rect(1, -heading)
        body = message.twist.twist.linear
        body.x, body.y, body.z = ahead.real, ahead.imag, (soon[2] - z) / 0.02
        return message

    def reports(self, now):
        mode = "OFFBOARD" if self.offboard else "POSCTL"
        return [
            CLASSES["HwApiStatus"](connected=True, armed=self.armed, offboard=self.offboard, mode=mode),
            CLASSES["HwApiAltitude"](amsl=ALTITUDE + self.pose(now)[2]),
            BatteryState(percentage=0.9, charge=math.nan, cell_voltage=[4.0, math.nan]),
            CLASSES["ControlManagerDiagnostics"](
                output_enabled=self.output,
                flying_normally=self.armed and self.output and self.tracker == "MpcTracker",
                active_tracker=self.tracker,
                active_controller="MpcController",
                available_trackers=["MpcTracker", "LandoffTracker"],
                human_switchable_trackers=[True, False],
            ),
            CLASSES["DynamicsConstraints"](**CONSTRAINTS),
            CLASSES["MpcTrackerDiagnostics"](
                collision_avoidance_active=True,
                avoiding_collision=now < self.avoids_until,
                avoidance_active_uavs=["uav2"],
            ),
            NavSatFix(status=NavSatStatus(status=0 if self.has_fix else -1)),
        ]

    def hangs_on(self, service):
        with self.lock:
            hangs = self.fault == "hang" and service.endswith("trajectory_reference")
            if hangs:
                self.fault = None
            return hangs

    def call(self, service, request):
        with self.lock:
            name = service.split("/")[1]
            response = SERVICES[service]._response_class()
            response.message = getattr(self, f"on_{name}")(request, response) or ""
            response.success = not response.message
            x, y, z, _ = self.pose(ros_now())
            here = east_north(x, y)
            line = {"service": name, "refusal": response.message, "position": [here.real, here.imag, z]}
            print(json.dumps(line), flush=True)
            return response

    # Each handler returns its reason to refuse, if it has one.

    def on_arming(self, request, _):
        if not self.arms_by_service:
            return "arm by the RC controller only"
        self.armed = request.data
        return None

    def on_toggle_output(self, request, _):
        self.output = request.data

    def on_offboard(self, *_):
        # The autopilot takes the mode only while setpoints are coming.
        self.offboard = self.output

    def on_takeoff(self, *_):
        if not (self.armed and self.offboard and self.output and self.tracker == "NullTracker"):
            return "not ready to take off"
        return self.move_vertically(1.5, 1.5)

    def on_land(self, *_):
        if self.tracker == "NullTracker":
            return "NullTracker is active"
        self.landing = True
        return self.move_vertically(0.0, 2.0)

    def on_hover(self, *_):
        return self.stop() if self.tracker == "MpcTracker" else "this tracker cannot hover"

    def on_transform_reference(self, request, response):
        if request.frame_id != "latlon_origin" or request.reference.header.frame_id != FRAME:
            return "no such transform"
        point, place = request.reference.reference.position, response.reference.reference.position
        offset = east_north(point.x, point.y)
        place.x = LATITUDE + offset.imag / METRES_PER_DEGREE.imag
        place.y = LONGITUDE + offset.real / METRES_PER_DEGREE.real
        return None

    def on_trajectory_reference(self, request, response):
        trajectory, fault = request.trajectory, self.fault
        if fault != "hang":
            self.fault = None
        dt = trajectory.dt or 0.2
        # A stamp in the future counts as now, and of a past one only whole points are skipped.
        skipped = int(max(ros_now() - trajectory.header.stamp.to_sec(), 0) / dt)
        if fault == "refuse":
            return "the trajectory starts outside of the safety area"
        if trajectory.header.frame_id != FRAME:
            return "no such frame"
        if dt < TRACKER_STEP:
            return "the trajectory dt is too small"
        if skipped >= len(trajectory.points):
            return "the trajectory is too old"
        response.tracker_successes = [self.tracker == "MpcTracker"]
        if self.tracker == "MpcTracker" and trajectory.fly_now:
            response.modified = fault == "modify"
            drop = 3.0 if response.modified else 0.0
            points = trajectory.points[skipped:]
            self.load([(p.position.x, p.position.y, p.position.z - drop, p.heading) for p in points], dt)
        return None
