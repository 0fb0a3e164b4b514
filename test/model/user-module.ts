// A user's module with a key of each kind and a stored resource, for the model to follow.
const Note = {
  ...{ id: 33000, name: "Note", version: "1.0", multiple: false, mandatory: false },
  resources: {
    text: {
      id: 0,
      name: "Text",
      operations: "RW",
      multiple: false,
      mandatory: true,
      type: "string",
    },
  },
};

export const NOTE_PATH = "/33000/0/0";

/** It fails at its start when its host is the dead one. */
export function noteModule(station, deadHost: string) {
  const handle = { note: (): unknown => undefined };
  const definition = {
    config: {
      depth: { type: "integer", default: 1, remote: "live" },
      host: { type: "host", default: "a.test", remote: "trial" },
      token: { type: "secret", remote: "trial" },
    },
    start({ settings, state, addObject }) {
      handle.note = () => state.get("note");
      station.onLogin(settings.host, String(settings.token));
      if (settings.host === deadHost) throw new Error(`${settings.token} is refused`);
      addObject(Note, {
        read: { text: () => state.get("note") ?? "" },
        write: { text: (text) => state.set("note", text) },
      });
    },
  };
  return { definition, handle };
}
