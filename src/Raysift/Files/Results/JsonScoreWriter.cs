using static Raysift.Files.JsonResultWriter;

namespace Raysift.Files;

/// <summary>Writes a score as JSON.</summary>
internal static class JsonScoreWriter
{
    public static void Write(Stream stream, PathScore score) => WriteDocument(stream, json =>
    {
        (string Name, PathErrors? Errors)[] all = [("delay_s", score.DelayS), ("aoa_deg", score.AoaDeg), ("aod_deg", score.AodDeg), ("gain_db", score.GainDb), ("doppler_hz", score.DopplerHz)];
        var known = all.Where(kind => kind.Errors is not null).Select(kind => (kind.Name, Errors: kind.Errors!)).ToList();
        json.WriteStartObject("errors");
        foreach (var (name, errors) in known)
        {
            json.WriteStartObject(name);
            json.WriteNumber("median", errors.Percentile(50));
            json.WriteNumber("p90", errors.Percentile(90));
            json.WriteNumber("max", errors.Percentile(100));
            json.WriteNumber("scale", errors.Scale);
            json.WriteEndObject();
        }

        json.WriteEndObject();
        WriteList(json, "pairs", score.Pairs.Index(), pair =>
        {
            json.WriteStartObject();
            json.WriteNumber("truth", pair.Item.Truth);
            json.WriteNumber("found", pair.Item.Found);
            known.ForEach(kind => json.WriteNumber(kind.Name, kind.Errors.Values[pair.Index]));
            json.WriteEndObject();
        });
        WriteList(json, "missed", score.Missed, json.WriteNumberValue);
        WriteList(json, "ghosts", score.Ghosts, json.WriteNumberValue);
        WriteList(json, "ideal_nmse_db", score.IdealNmseDb, json.WriteNumberValue);
        WriteList(json, "nmse_db", score.NmseDb, json.WriteNumberValue);
        WriteIfKnown(json, "channel_nmse_db", score.ChannelNmseDb);
    });
}
