// What the page knows about the mission, and how far that can be trusted.

import { Backdrop } from "../backdrop.js";
import { vehicleColor } from "../draw.js";

/** @import { Airspace, Point, VehiclePlan } from "../draw.js" */
/** @import { Axis, Camera } from "../camera.js" */
/** @import { Geo } from "../geo.js" */
/** @import { ImageryData } from "../imagery.js" */
/** @import { TerrainData } from "../relief.js" */
/** @import { Level } from "./dom.js" */

/**
 * The payloads of the MQTT topics.
 * @typedef {{state: string, t?: number, monitored?: number, duration?: number | null, visits?: number,
 *   uncollected?: number, overdue?: number, next_battery?: {vehicle: string, seconds: number} | null,
 *   command_path?: string, origin?: Geo | null}} Status
 * @typedef {{sensor: {radius: number, camera?: Camera | null}, airspace: Airspace & {margin: number},
 *   terrain?: Omit<TerrainData, "relief"> | null,
 *   safety: {restart_error: number, battery_reserve: number, telemetry_timeout: number},
 *   vehicles: {id: string, simulated: boolean, start: Point | null}[]}} Mission
 * @typedef {{id: string, t: number, phase: string, position: Point | null, velocity: Point, heading: number,
 *   battery: number | null, link_age: number | null, tracking_error: number | null, limits: Record<string, number>,
 *   solve: {outcome: string, solve_ms: number, deadline_ms: number, reuses: number} | null,
 *   alarms?: string[], preflight?: {complete: boolean, passed: number,
 *     faults: {topic: string, grade: string, detail: string, remedy: string | null}[]} | null,
 *   plan: VehiclePlan | null, camera?: Axis | null, agl?: number | null, ground?: [number, number | null][]}} Vehicle
 * @typedef {{id: string, position: Point, reward: number, growth: number, tracked: boolean, stale: boolean,
 *   vehicle: string | null, waited: number, max_wait: number | null, overdue: boolean}} Target
 * @typedef {{vehicles: string[], period: number, targets: string[]}} Circuit
 * @typedef {{t: number, vehicle: string | null, kind: string, detail: string}} MissionEvent
 */
/**
 * @template T
 * @typedef {{data: T, received: number}} Entry A message, and when it came by the server's clock.
 */
/**
 * The answer to `GET state`: what is new since the `run` and `version` asked for.
 * @typedef {{now: number, outage: string | null, problem: string | null, name: string, run: string, version: number,
 *   status: Entry<Status> | null, mission: Entry<Mission> | null, targets: Entry<Target[]> | null,
 *   patrol: Entry<Circuit[]> | null, vehicles: Entry<Vehicle>[], events: Entry<MissionEvent>[],
 *   trails: Record<string, Fix[]> | null, terrain: Entry<TerrainData> | null, imagery: ImageryData | null}} Update
 */
/** @typedef {{title: string, detail: string, level: Level, isLive?: boolean}} Alarm */
/** @typedef {[number, Point, number | null]} Fix A time, a position, and its height above the terrain. */

/** Seconds of silence after which data counts as stale. A status is due every second. */
const STALE_AFTER = 2.5;
/** The most that two computers' clocks are taken to drift apart, in seconds a second. */
const CLOCK_DRIFT = 0.001;
export const TRAIL_SECONDS = 30;

const seconds = () => performance.now() / 1000;

export class LiveState {
  name = "";
  run = "";
  version = 0;
  /** @type {Entry<Status> | null} */
  status = null;
  /** @type {Mission | null} */
  mission = null;
  /** @type {Target[]} */
  targets = [];
  /** @type {Circuit[]} */
  patrol = [];
  /** @type {Map<string, Entry<Vehicle>>} */
  vehicles = new Map();
  /** @type {Map<string, Fix[]>} */
  trails = new Map();
  backdrop = new Backdrop();
  /** @type {TerrainData | null} */
  #terrain = null;
  /** @type {ImageryData | null} */
  #imagery = null;
  /** @type {Geo | null} */
  #origin = null;
  /** @type {Pick<Update, "now" | "outage" | "problem">} */
  #server = { now: 0, outage: null, problem: "Connecting…" };
  #answered = seconds();
  /** Seconds that the latest status was under way, beyond the quickest one: the backlog of a slow link. */
  #delay = 0;

  /** @param {Update} update */
  apply(update) {
    this.#server = update;
    this.#answered = seconds();
    if (update.run !== this.run) {
      Object.assign(this, { status: null, mission: null, targets: [], patrol: [], vehicles: new Map() });
      [this.#imagery, this.#origin, this.#terrain] = [update.imagery, null, null];
      this.trails = new Map(Object.entries(update.trails ?? {}));
    }
    Object.assign(this, { name: update.name, run: update.run, version: update.version });
    if (update.status) this.#takeStatus(update.status);
    this.mission = update.mission?.data ?? this.mission;
    this.targets = update.targets?.data ?? this.targets;
    this.patrol = update.patrol?.data ?? this.patrol;
    this.#terrain = update.terrain?.data ?? this.#terrain;
    this.#origin = update.status?.data.origin ?? this.#origin;
    // The broker may still hold the terrain of an earlier run that had one.
    this.backdrop.show({ origin: this.#origin, terrain: this.mission?.terrain ? this.#terrain : null, imagery: this.#imagery });
    for (const entry of update.vehicles) {
      const { id, t, position, agl = null } = entry.data;
      const trail = (this.trails.get(id) ?? []).filter(([then]) => then > t - TRAIL_SECONDS && then < t);
      if (position) trail.push([t, position, agl]);
      this.vehicles.set(id, entry);
      this.trails.set(id, trail);
    }
  }

  /** @param {Entry<Status>} status */
  #takeStatus(status) {
    const [sent, sentBefore] = [status.data.t, this.status?.data.t];
    if (this.status && sent !== undefined && sentBefore !== undefined) {
      const interval = status.received - this.status.received;
      this.#delay = Math.max(0, this.#delay + interval * (1 - CLOCK_DRIFT) - (sent - sentBefore));
    } else {
      this.#delay = 0;
    }
    this.status = status;
  }

  get isOver() {
    return !this.status || ["ended", "offline"].includes(this.status.data.state);
  }

  /** The vehicles that have been heard, in the mission's order. */
  get fleet() {
    const ids = new Set([...(this.mission?.vehicles ?? []).map(({ id }) => id), ...this.vehicles.keys()]);
    return [...ids].flatMap((id, index) => {
      const entry = this.vehicles.get(id);
      if (!entry) return [];
      const age = this.#age(entry);
      return { ...entry.data, color: vehicleColor(index), age, stale: age > STALE_AFTER && this.status?.data.state !== "ended" };
    });
  }

  /** Why what is shown is not live, or cannot be commanded. @returns {Alarm | null} */
  get alarm() {
    /** @type {(level: Level, title: string, detail: string) => Alarm} */
    const alarm = (level, title, detail) => ({ level, title, detail });
    const [state, silence] = [this.status?.data.state, seconds() - this.#answered];
    const warning = "Nothing here is live, and vehicles may still be flying.";
    if (state === "ended") return alarm("neutral", "Run ended", "The next run will appear here.");
    if (state === "offline") return alarm("bad", "MISSION OFFLINE", `Its process stopped or lost the broker. ${warning}`);
    if (silence > STALE_AFTER) {
      return alarm("bad", "CONNECTION LOST", `No answer from the console for ${silence.toFixed(0)} s. ${warning}`);
    }
    if (this.#server.outage) return alarm("bad", "BROKER LOST", `${warning} Cause: ${this.#server.outage}.`);
    if (!this.status) return alarm("neutral", "No mission", this.#server.problem ?? "");
    const age = this.#age(this.status);
    if (age > STALE_AFTER) return alarm("bad", "STALE DATA", `The latest is ${age.toFixed(0)} s old. ${warning}`);
    if (this.status.data.command_path !== "broken") return null;
    const advice = "The broker does not pass them on, so not even Hold works here. Use the mission's terminal or the transmitter.";
    return { ...alarm("bad", "COMMANDS DO NOT ARRIVE", advice), isLive: true };
  }

  /** @param {Entry<unknown>} entry */
  #age(entry) {
    return this.#server.now + (seconds() - this.#answered) - entry.received + this.#delay;
  }
}
