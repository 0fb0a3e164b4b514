package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Date;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.eclipse.leshan.core.link.DefaultLinkSerializer;
import org.eclipse.leshan.core.link.Link;
import org.eclipse.leshan.core.link.LinkParseException;
import org.eclipse.leshan.core.link.lwm2m.DefaultLwM2mLinkParser;
import org.eclipse.leshan.core.model.ResourceModel.Type;
import org.eclipse.leshan.core.node.LwM2mChildNode;
import org.eclipse.leshan.core.node.LwM2mMultipleResource;
import org.eclipse.leshan.core.node.LwM2mNode;
import org.eclipse.leshan.core.node.LwM2mObject;
import org.eclipse.leshan.core.node.LwM2mObjectInstance;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.node.LwM2mResource;
import org.eclipse.leshan.core.node.LwM2mResourceInstance;
import org.eclipse.leshan.core.node.LwM2mRoot;
import org.eclipse.leshan.core.node.LwM2mSingleResource;
import org.eclipse.leshan.core.node.ObjectLink;
import org.eclipse.leshan.core.util.datatype.ULong;

/** Leshan's data tree to and from the demo's JSON. */
final class NodeJson {
    private NodeJson() {}

    static JsonNode write(LwM2mNode node) {
        if (node == null) return NullNode.instance;
        ObjectNode json = Json.object();
        if (node instanceof LwM2mChildNode child) json.put("id", child.getId());
        if (node instanceof LwM2mRoot root) {
            json.put("kind", "root").set("objects", Json.array(root.getObjects().values(), NodeJson::write));
        } else if (node instanceof LwM2mObject object) {
            json.put("kind", "obj").set("instances", Json.array(object.getInstances().values(), NodeJson::write));
        } else if (node instanceof LwM2mObjectInstance instance) {
            json.put("kind", "instance")
                    .set("resources", Json.array(instance.getResources().values(), NodeJson::write));
        } else if (node instanceof LwM2mMultipleResource resource) {
            Type type = resource.getType();
            ObjectNode values = json.put("kind", "multiResource").put("type", type.name()).putObject("values");
            resource.getInstances().forEach((id, one) -> values.set(id.toString(), writeValue(type, one.getValue())));
        } else if (node instanceof LwM2mSingleResource resource) {
            json.put("kind", "singleResource").put("type", resource.getType().name())
                    .set("value", writeValue(resource.getType(), resource.getValue()));
        } else if (node instanceof LwM2mResourceInstance one) {
            json.put("kind", "resourceInstance").put("type", one.getType().name())
                    .set("value", writeValue(one.getType(), one.getValue()));
        }
        return json;
    }

    static JsonNode writeByPath(Map<LwM2mPath, LwM2mNode> nodes) {
        if (nodes == null) return NullNode.instance;
        ObjectNode json = Json.object();
        nodes.forEach((path, node) -> json.set(path.toString(), write(node)));
        return json;
    }

    static LwM2mChildNode read(JsonNode json) {
        if (json.has("resources")) {
            List<LwM2mResource> resources = children(json.get("resources"), LwM2mResource.class);
            return json.has("id")
                    ? new LwM2mObjectInstance(json.get("id").asInt(), resources)
                    : new LwM2mObjectInstance(resources);
        }
        int id = Json.field(json, "id").asInt();
        if (json.has("instances")) {
            return new LwM2mObject(id, children(json.get("instances"), LwM2mObjectInstance.class));
        }
        Type type = Type.valueOf(Json.field(json, "type").asText().toUpperCase(Locale.ROOT));
        if (json.has("values")) {
            var values = new HashMap<Integer, Object>();
            json.get("values").fields().forEachRemaining(
                    one -> values.put(Integer.valueOf(one.getKey()), readValue(type, one.getValue())));
            return LwM2mMultipleResource.newResource(id, values, type);
        }
        Object value = readValue(type, Json.field(json, "value"));
        return json.path("kind").asText().equals("resourceInstance")
                ? LwM2mResourceInstance.newInstance(id, value, type)
                : LwM2mSingleResource.newResource(id, value, type);
    }

    static Map<LwM2mPath, LwM2mNode> readByPath(JsonNode json) {
        var nodes = new HashMap<LwM2mPath, LwM2mNode>();
        json.fields().forEachRemaining(one -> nodes.put(new LwM2mPath(one.getKey()), read(one.getValue())));
        return nodes;
    }

    private static <T> List<T> children(JsonNode array, Class<T> kind) {
        var children = new ArrayList<T>();
        for (JsonNode json : array) {
            LwM2mNode child = read(json);
            if (!kind.isInstance(child)) throw new IllegalArgumentException("expected " + kind.getSimpleName());
            children.add(kind.cast(child));
        }
        return children;
    }

    /** Numbers travel as strings, since JavaScript would round a 64-bit integer. */
    private static JsonNode writeValue(Type type, Object value) {
        return Json.MAPPER.valueToTree(switch (type) {
            case INTEGER, UNSIGNED_INTEGER, FLOAT -> value.toString();
            case OPAQUE -> HexFormat.of().formatHex((byte[]) value);
            case CORELINK -> new DefaultLinkSerializer().serializeCoreLinkFormat((Link[]) value);
            default -> value;
        });
    }

    private static Object readValue(Type type, JsonNode json) {
        boolean fits = switch (type) {
            case BOOLEAN -> json.isBoolean();
            case TIME -> json.isIntegralNumber();
            case OBJLNK -> json.isObject();
            case INTEGER, UNSIGNED_INTEGER, FLOAT -> json.isTextual() || json.isNumber();
            default -> json.isTextual();
        };
        if (!fits) throw new IllegalArgumentException("a JSON " + json.getNodeType() + " is no " + type);
        return switch (type) {
            case STRING -> json.asText();
            case BOOLEAN -> json.asBoolean();
            case INTEGER -> Long.valueOf(json.asText());
            case UNSIGNED_INTEGER -> ULong.valueOf(json.asText());
            case FLOAT -> Double.valueOf(json.asText());
            case TIME -> new Date(json.asLong());
            case OPAQUE -> HexFormat.of().parseHex(json.asText());
            case OBJLNK -> new ObjectLink(
                    Json.field(json, "objectId").asInt(), Json.field(json, "objectInstanceId").asInt());
            case CORELINK -> readLinks(json.asText());
            default -> throw new IllegalArgumentException(type + " has no value");
        };
    }

    private static Link[] readLinks(String text) {
        try {
            return new DefaultLwM2mLinkParser().parseCoreLinkFormat(text.getBytes(StandardCharsets.UTF_8));
        } catch (LinkParseException invalid) {
            throw new IllegalArgumentException(invalid.getMessage(), invalid);
        }
    }
}
