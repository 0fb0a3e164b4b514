package windstrip.leshan;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Locale;
import org.eclipse.leshan.core.model.ObjectModel;
import org.eclipse.leshan.core.model.ResourceModel;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.registration.Registration;

/** /api/objectspecs/{endpoint}: the definitions by which Leshan decodes that client. */
record ObjectSpecsApi(LeshanServer server) implements Web.Route {
    @Override
    public void serve(Call call) throws IOException {
        if (!call.method().equals("GET") || call.path().size() != 1) throw call.noSuchRoute();
        Registration client = ClientsApi.registrationOf(server, call.path().get(0));
        var objects = new ArrayList<>(server.getModelProvider().getObjectModel(client).getObjectModels());
        objects.sort(Comparator.comparing(object -> object.id));
        call.answer(Json.array(objects, ObjectSpecsApi::describeObject));
    }

    private static JsonNode describeObject(ObjectModel object) {
        return heading(object.id, object.name, object.multiple, object.mandatory, object.description)
                .put("urn", object.urn)
                .put("version", object.version)
                .put("lwm2mversion", object.lwm2mVersion)
                .put("description2", object.description2)
                .set("resourcedefs", Json.array(object.resources.values(), ObjectSpecsApi::describeResource));
    }

    private static JsonNode describeResource(ResourceModel resource) {
        return heading(resource.id, resource.name, resource.multiple, resource.mandatory, resource.description)
                .put("operations", resource.operations.toString())
                .put("type", resource.type == null ? "none" : resource.type.name().toLowerCase(Locale.ROOT))
                .put("range", resource.rangeEnumeration)
                .put("units", resource.units);
    }

    private static ObjectNode heading(int id, String name, boolean multiple, Boolean mandatory, String description) {
        return Json.object()
                .put("id", id)
                .put("name", name)
                .put("instancetype", multiple ? "multiple" : "single")
                .put("mandatory", mandatory)
                .put("description", description);
    }
}
