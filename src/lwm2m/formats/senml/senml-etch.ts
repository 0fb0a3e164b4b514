import type { CompositeCodec } from "../codec.js";
import { EntryCollector } from "../entry-collector.js";
import { addRecord, resolveRecords, senmlCodec, type SenmlForm } from "./senml.js";

/** SenML for FETCH and iPATCH (RFC 8790), where `"v": null` deletes a resource instance. */
export function etchCodec(form: SenmlForm): CompositeCodec {
  return {
    ...senmlCodec(form),

    decode(payload, context) {
      const collector = new EntryCollector(context);
      // Records apply in order (section 3.2), so the last one for a path is what remains.
      const records = resolveRecords(form, payload, context.limits);
      for (const record of new Map(records.map((each) => [each.path.join(), each])).values()) {
        if (record.fields.get("v") === null) collector.addRemoval(record.path);
        else addRecord(form, record, collector);
      }
      return collector.finish();
    },
  };
}
